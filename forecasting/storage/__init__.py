"""What is kept on disk between runs. Paths inside are relative, so a workspace can be moved."""

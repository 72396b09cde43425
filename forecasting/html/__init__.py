"""Pages and figures as self-contained HTML, with no knowledge of models."""

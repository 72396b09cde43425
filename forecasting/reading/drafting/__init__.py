"""Draft a site file from exports, for `fahsai init`."""

"""From a file of any usual format to a table of named columns."""

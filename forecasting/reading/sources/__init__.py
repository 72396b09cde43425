"""From the sources in a site file to the site's readings."""

"""The R04 reports that Mexico's cooperatives and SOFIPOs file."""

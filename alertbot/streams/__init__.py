"""Everything between a venue and the tracker: the plugin contract, sockets, REST and catching up."""

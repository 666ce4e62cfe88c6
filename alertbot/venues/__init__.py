"""What a venue plugin builds on: socket, REST, signing and paging."""

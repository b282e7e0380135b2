"""From the bytes of a user's files to tables, with what is wrong in them."""

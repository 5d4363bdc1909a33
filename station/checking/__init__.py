"""`check`: anybody's card in, what is wrong with it out."""

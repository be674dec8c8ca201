"""TOP and Last Sale, which exist only while `--feed` asks for them."""

"""The local web application. It shows and steers what the commands do, and has no methods of its own."""

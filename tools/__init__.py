"""What manage.py needs before there is an environment. Only the standard library may be imported here."""

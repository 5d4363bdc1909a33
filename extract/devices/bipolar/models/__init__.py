"""Gummel-Poon, its extension by Kull, VBIC, and a lateral transistor."""

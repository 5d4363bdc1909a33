"""Structures that measure a conducting layer and its contacts: van der Pauw's, and the transfer length method's."""

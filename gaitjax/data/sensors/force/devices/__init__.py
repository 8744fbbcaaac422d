"""A file for each way in which devices write forces. `FORMATS` in ../kind.py lists them."""

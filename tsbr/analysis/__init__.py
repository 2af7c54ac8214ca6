"""From a trial to an analysis. `analyze.py` joins the numbers here to the words in `text`."""

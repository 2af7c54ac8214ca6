"""Every sentence, printout and table cell of an analysis. It computes nothing."""

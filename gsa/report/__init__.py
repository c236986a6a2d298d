"""Tables, figures and a page for a paper, made from the tidy tables alone."""

"""The effect of one column on another: the question, what to hold fixed, its measurement and the answer."""

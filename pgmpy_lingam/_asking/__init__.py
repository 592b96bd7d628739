"""``ask_expert``: eliciting the directions that the data leave open."""

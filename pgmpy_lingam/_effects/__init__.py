"""``estimate_effect``, in three steps on every route: the adjustment set, one regression, and the words."""

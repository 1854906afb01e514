"""Whether a name that was typed for a copy gives the patient away."""

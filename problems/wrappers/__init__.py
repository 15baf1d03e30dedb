"""Problems made from another: perturbed, checked, or at a higher precision."""

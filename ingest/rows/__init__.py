"""From values to features: types, joints, clusters, and the rows that cannot be used."""

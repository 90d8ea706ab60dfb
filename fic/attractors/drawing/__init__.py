"""Pictures, animations and meshes of attractors."""

"""Starting a workspace, and drafting its formats."""

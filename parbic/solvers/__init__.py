"""The ways to solve each kind of structure. Nothing above them imports one."""

"""The frame around the views: menus, files, recovery, the start page and the docks."""

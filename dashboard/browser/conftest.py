pytest_plugins = ["page_fixtures"]

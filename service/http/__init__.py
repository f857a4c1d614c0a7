"""What all routes share: authentication, body limits, errors, paging and long polls."""

"""Reading and writing that every medium shares."""

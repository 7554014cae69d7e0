"""A regulator's summary returns, in any shape, read into pools of loans and bank figures."""

-- migrator: no-transaction
CREATE INDEX CONCURRENTLY processindicators_signal_time ON process_indicators (signal_time);

-- migrator: min-seq 9
ALTER TABLE api_tokens DROP COLUMN role;

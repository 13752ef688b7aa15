-- migrator: min-seq 3
ALTER TABLE orders DROP COLUMN label;

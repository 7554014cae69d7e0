-- The views that do more than show one table's standing rows. `views.py` makes the others.

CREATE OR REPLACE VIEW ledger.live_filings AS
SELECT f.*, s.name, s.run_id, s.modified_ns, s.content_hash, s.defaults,
    f.refusal IS NULL AND f.rows_accepted > 0 AS accepted,
    f.kind = 'exposures' AND f.refusal IS NULL
        AND f.source_id > min(f.source_id) OVER (PARTITION BY f.as_of, f.bank_id, f.kind, f.digest) AS duplicate
FROM ledger.filings AS f JOIN ledger.sources AS s USING (source_id)
WHERE f.standing <> 'replaced' AND NOT s.withdrawn;

CREATE OR REPLACE VIEW ledger.source_standing_now AS
SELECT s.source_id,
    CASE
        WHEN s.withdrawn THEN 'withdrawn'
        WHEN loans.duplicate THEN 'duplicate'
        WHEN loans.corrected THEN 'replaced'
        WHEN NOT coalesce(live.accepted, false) AND s.source_id < max(s.source_id) OVER (PARTITION BY s.name)
            THEN 'replaced'
    END AS standing
FROM ledger.sources AS s LEFT JOIN (
    SELECT source_id, bool_or(accepted) AS accepted FROM ledger.live_filings GROUP BY source_id
) AS live USING (source_id) LEFT JOIN (
    SELECT source_id, bool_and(duplicate) AS duplicate, bool_and(standing = 'corrected') AS corrected
    FROM ledger.live_filings WHERE kind = 'exposures' GROUP BY source_id
) AS loans USING (source_id);

CREATE OR REPLACE VIEW ledger.source_standing AS
SELECT s.source_id, s.run_id, s.content_hash, last.standing
FROM ledger.sources AS s LEFT JOIN (
    FROM ledger.source_changes QUALIFY run_id = max(run_id) OVER (PARTITION BY source_id)
) AS last USING (source_id);

CREATE OR REPLACE VIEW files AS
SELECT file, coalesce(standing, status) AS status,
    rows_loaded + rows_rejected + rows_skipped AS rows_read,
    rows_loaded, rows_rejected, rows_skipped, lines, layout, message, content_hash, run_id, message_code
FROM ledger.files JOIN ledger.source_standing USING (source_id);

CREATE OR REPLACE VIEW rejected_rows AS
SELECT file, line, field, rule, message, bank_id, as_of, run_id, message_code
FROM ledger.problems JOIN ledger.source_standing USING (source_id)
WHERE action = 'rejected' AND standing IS NULL;

CREATE OR REPLACE VIEW amended_rows AS
SELECT file, line, field, rule, message, bank_id, as_of, run_id, message_code
FROM ledger.problems JOIN ledger.source_standing USING (source_id)
WHERE action = 'amended' AND standing IS NULL;

CREATE OR REPLACE VIEW runs AS SELECT * FROM ledger.runs ORDER BY run_id;
CREATE OR REPLACE VIEW restatements AS SELECT * FROM ledger.restatements;
CREATE OR REPLACE VIEW run_stages AS SELECT * FROM ledger.run_stages;

CREATE OR REPLACE VIEW ledger.watched AS
SELECT as_of, watch_run_id AS run_id FROM ledger.current;

CREATE OR REPLACE VIEW ledger.sequence AS
SELECT as_of, run_id, lag(as_of) OVER (ORDER BY as_of) AS previous, lag(run_id) OVER (ORDER BY as_of) AS previous_run
FROM ledger.current;

CREATE OR REPLACE VIEW bank_rankings AS
SELECT now.* EXCLUDE (expected_charge_offs, last_charge_offs, arrears_loss, related_balance, loss_without_filed_values,
        assumed_income, location),
    earlier.rank AS previous_rank,
    now.expected_charge_offs, now.last_charge_offs, now.arrears_loss, now.related_balance, now.loss_without_filed_values,
    now.assumed_income, now.location
FROM history.bank_rankings AS now
JOIN ledger.sequence AS period ON period.as_of = now.as_of AND period.run_id = now.run_id
LEFT JOIN history.bank_rankings AS earlier
    ON earlier.as_of = period.previous AND earlier.run_id = period.previous_run AND earlier.bank_id = now.bank_id
ORDER BY now.as_of, now.rank;

CREATE OR REPLACE VIEW unranked_banks AS
WITH missing AS (SELECT * FROM history.missing_banks SEMI JOIN ledger.watched USING (as_of, run_id))
SELECT * FROM history.unranked_banks
SEMI JOIN ledger.current USING (as_of, run_id) ANTI JOIN missing USING (as_of, bank_id)
UNION ALL
SELECT as_of, bank_id, bank_name, 'it filed loans for ' || last_filed || ' but none for this period', 'not_filed', NULL,
    missing.run_id, filed.equity, '{"code":"not_filed","last_filed":"' || last_filed || '"}'
FROM missing LEFT JOIN (
    SELECT as_of, bank_id, equity FROM history.unranked_banks SEMI JOIN ledger.current USING (as_of, run_id)
) AS filed USING (as_of, bank_id);

CREATE OR REPLACE VIEW warnings AS SELECT * FROM history.warnings SEMI JOIN ledger.watched USING (as_of, run_id);

CREATE OR REPLACE VIEW notes AS
SELECT * FROM history.notes SEMI JOIN ledger.current USING (as_of, run_id)
UNION ALL
SELECT as_of, bank_id, 'jump', message, run_id, message_code
FROM history.filing_jumps SEMI JOIN ledger.watched USING (as_of, run_id);
CREATE OR REPLACE VIEW bank_ratios AS SELECT * FROM history.bank_ratios SEMI JOIN ledger.watched USING (as_of, run_id);

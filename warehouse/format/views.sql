-- The views that do more than show one table's standing rows. `views.py` makes the others.

-- A filing is up to date until it is replaced or withdrawn.
CREATE OR REPLACE VIEW ledger.all_filings AS
SELECT f.*, s.name, s.run_id, s.modified_ns, s.content_hash, s.defaults, s.reader_version,
    f.refusal IS NULL AND f.rows_accepted > 0 AS accepted,
    f.standing <> 'replaced' AND NOT s.withdrawn AS up_to_date,
    coalesce(f.kind <> 'rates' AND f.as_of <= (SELECT max(as_of) FROM ledger.closings), false) AS closed
FROM ledger.filings AS f JOIN ledger.sources AS s USING (source_id);

CREATE OR REPLACE VIEW ledger.live_filings AS
SELECT *, kind = 'exposures' AND refusal IS NULL
        AND source_id > min(source_id) OVER (PARTITION BY as_of, bank_id, kind, digest) AS duplicate
FROM ledger.all_filings WHERE CASE WHEN closed THEN pinned ELSE up_to_date END;

-- Filings that came after their period was closed, each beside the pinned ones that say the same: they have the
-- same rows, or are the same file, read again with the same outcome.
CREATE OR REPLACE VIEW ledger.late_filings AS
SELECT late.*, old.source_id AS same_as, old.up_to_date AS same_is_up_to_date
FROM ledger.all_filings AS late LEFT JOIN (FROM ledger.all_filings WHERE pinned) AS old
    ON (old.as_of, old.kind) = (late.as_of, late.kind) AND old.bank_id IS NOT DISTINCT FROM late.bank_id
    AND (old.digest = late.digest OR (old.content_hash = late.content_hash
        AND old.rows_accepted = late.rows_accepted AND old.balance IS NOT DISTINCT FROM late.balance))
WHERE late.closed AND late.up_to_date AND NOT late.pinned;

-- A bank is known by its id, or by the one id that differs from it only in case or leading zeros.
CREATE OR REPLACE VIEW decisions AS
WITH filed AS (
    SELECT DISTINCT bank_id FROM ledger.live_filings WHERE bank_id IS NOT NULL AND EXISTS (FROM ledger.decisions)
), spellings AS (
    SELECT ltrim(lower(bank_id), '0') AS spelling, min(bank_id) AS id FROM filed GROUP BY ALL HAVING count(*) = 1
), named AS (
    SELECT d.* REPLACE (coalesce(bank.id, d.bank_id) AS bank_id, coalesce(successor.id, value) AS value),
        name AS file, run_id, modified_ns
    FROM ledger.decisions AS d JOIN (FROM ledger.live_filings WHERE kind = 'decisions') USING (source_id)
    LEFT JOIN spellings AS bank ON bank.spelling = ltrim(lower(d.bank_id), '0')
    LEFT JOIN spellings AS successor ON action = 'merged_into' AND successor.spelling = ltrim(lower(value), '0')
)
SELECT bank_id, "from", until, action, value, amount, reason, "by",
    bank_id IN (FROM filed) AND (action <> 'merged_into' OR value IN (FROM filed)) AS known, file, line, run_id
FROM named
-- Of two files that decide the same thing, the one modified later counts.
QUALIFY rank() OVER (
    PARTITION BY bank_id, CASE WHEN action IN ('merged_into', 'closed', 'failed') THEN '' ELSE action || last_day("from") END
    ORDER BY modified_ns DESC, source_id DESC) = 1
ORDER BY bank_id, "from", action, file, line;

CREATE OR REPLACE VIEW bill_lines AS FROM ledger.bill_lines;

-- The decisions that each closed period would have today, beside those that it has.
CREATE OR REPLACE VIEW ledger.late_decisions AS
WITH closed AS (SELECT as_of, run_id FROM ledger.current WHERE as_of <= (SELECT max(as_of) FROM ledger.closings)),
today AS (
    SELECT as_of, decisions.* FROM closed JOIN main.decisions
    ON known AND last_day(as_of) BETWEEN "from" AND coalesce(last_day(until), as_of + 31)
), used AS (FROM history.period_decisions SEMI JOIN closed USING (as_of, run_id))
SELECT coalesce(today.as_of, used.as_of) AS as_of, coalesce(today.file, used.file) AS file,
    CASE WHEN used.as_of IS NULL THEN 'filed' ELSE 'withdrawn' END AS change,
    coalesce(today.bank_id, used.bank_id) AS bank_id, coalesce(today.run_id, used.run_id) AS run_id
FROM today FULL JOIN used ON (today.as_of, today.bank_id, today.action) = (used.as_of, used.bank_id, used.action)
    AND coalesce(today.value, today.amount::VARCHAR, '') = coalesce(used.value, used.amount::VARCHAR, '')
WHERE today.as_of IS NULL OR used.as_of IS NULL;

CREATE OR REPLACE VIEW held_files AS
SELECT as_of, name AS file, 'filed' AS change, count(DISTINCT bank_id)::INTEGER AS banks, max(run_id) AS run_id
FROM ledger.late_filings WHERE same_as IS NULL AND kind <> 'notes' GROUP BY ALL
UNION ALL
SELECT as_of, name, 'withdrawn', count(DISTINCT bank_id)::INTEGER, max(run_id)
FROM ledger.all_filings
ANTI JOIN (SELECT DISTINCT as_of, name FROM ledger.all_filings WHERE closed AND up_to_date) USING (as_of, name)
WHERE pinned AND accepted GROUP BY ALL
UNION ALL
SELECT as_of, file, min(change), count(DISTINCT bank_id)::INTEGER, max(run_id) FROM ledger.late_decisions GROUP BY ALL;

CREATE OR REPLACE VIEW periods AS
SELECT *, (SELECT min(closed_at) FROM ledger.closings WHERE closings.as_of >= periods.as_of) AS closed_at
FROM history.periods SEMI JOIN ledger.current USING (as_of, run_id);

CREATE OR REPLACE VIEW ledger.source_standing_now AS
SELECT s.source_id,
    CASE
        WHEN s.withdrawn THEN 'withdrawn'
        WHEN loans.duplicate THEN 'duplicate'
        WHEN loans.corrected THEN 'replaced'
        WHEN NOT coalesce(live.accepted, false) AND s.source_id < max(s.source_id) OVER (PARTITION BY s.name)
            THEN 'replaced'
        -- A piece of a query's rows can give way to pieces of other names.
        WHEN live.accepted IS NULL AND starts_with(s.name, 'source:')
            AND s.source_id IN (SELECT source_id FROM ledger.filings WHERE standing = 'replaced') THEN 'replaced'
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
        assumed_income, location, required_reserves),
    earlier.rank AS previous_rank,
    now.expected_charge_offs, now.last_charge_offs, now.arrears_loss, now.related_balance, now.loss_without_filed_values,
    now.assumed_income, now.location, now.required_reserves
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

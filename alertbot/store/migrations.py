"""The state's formats. Never edit one that has been released: add the next."""

FORMAT_1 = """
    CREATE TABLE accounts (
        name TEXT PRIMARY KEY, venue TEXT NOT NULL, started REAL NOT NULL, cursor REAL,
        pruned_through REAL NOT NULL DEFAULT 0
    );
    CREATE TABLE orders (
        id INTEGER PRIMARY KEY, digest INTEGER NOT NULL, account TEXT NOT NULL, key TEXT NOT NULL, settled_at REAL,
        event_time REAL NOT NULL, record BLOB NOT NULL
    );
    CREATE TABLE order_index (digest INTEGER NOT NULL, id INTEGER NOT NULL, PRIMARY KEY (digest, id)) WITHOUT ROWID;
    CREATE TABLE indexed_through (id INTEGER NOT NULL);
    INSERT INTO indexed_through VALUES (0);
    CREATE INDEX unsettled_orders ON orders (account) WHERE settled_at IS NULL;
    CREATE TABLE alerts (
        id INTEGER PRIMARY KEY, created REAL NOT NULL, account TEXT, rule TEXT NOT NULL,
        kind TEXT NOT NULL, order_id TEXT, title TEXT NOT NULL, body TEXT NOT NULL, line TEXT, urgent INTEGER NOT NULL
    );
    CREATE TABLE deliveries (
        alert INTEGER NOT NULL, channel TEXT NOT NULL, state TEXT NOT NULL, not_before REAL NOT NULL DEFAULT 0,
        progress_of TEXT, was_held INTEGER NOT NULL DEFAULT 0, finished REAL, error TEXT,
        PRIMARY KEY (alert, channel)
    ) WITHOUT ROWID;
    CREATE INDEX queued ON deliveries (channel, alert) WHERE state = 'queued';
    CREATE INDEX held ON deliveries (channel, alert) WHERE state = 'held';
    CREATE INDEX progress ON deliveries (progress_of) WHERE progress_of IS NOT NULL;
    CREATE TABLE ledger (
        id INTEGER PRIMARY KEY AUTOINCREMENT, account TEXT NOT NULL, time REAL NOT NULL, entry BLOB NOT NULL
    );
    CREATE TABLE outages (account TEXT NOT NULL, started REAL NOT NULL, ended REAL NOT NULL);
    CREATE TABLE mutes (scope TEXT NOT NULL, name TEXT NOT NULL, until REAL NOT NULL, PRIMARY KEY (scope, name));
    CREATE TABLE notes (topic TEXT NOT NULL, key TEXT NOT NULL, value TEXT NOT NULL, written REAL NOT NULL,
        PRIMARY KEY (topic, key)
    ) WITHOUT ROWID;
"""

FORMAT_2 = """
    -- State follows the account. Its name in format 1 becomes its id, so orders, ledger and notes stay as they are.
    CREATE TABLE salt (salt BLOB NOT NULL);
    INSERT INTO salt VALUES (randomblob(16));
    ALTER TABLE accounts RENAME TO named_accounts;
    CREATE TABLE accounts (id TEXT PRIMARY KEY, record TEXT NOT NULL);
    INSERT INTO accounts SELECT name, json_object(
        'id', name,
        'name', name,
        'identity', json_object('venue', venue),
        -- Format 1 kept no mark of each pruned order, so all that no catch-up can still owe counts as pruned.
        'pruned_through', CASE WHEN pruned_through THEN max(pruned_through, cursor - 300) ELSE 0 END,
        'ledger_since', CAST(strftime('%s', 'now') AS REAL),
        'sight', json_object(
            'links', json_object('', json_object('seen_through', cursor)),
            'watched', json_array(json_object(
                'scope', json_array(NULL, NULL),
                'since', started,
                'on_our_clock', json(CASE WHEN cursor IS NULL THEN 'true' ELSE 'false' END)
            )),
            'told', json((
                SELECT json_group_array(substr(key, 1, instr(key, ' ') - 1)) FROM notes
                WHERE topic = 'told' AND key IN ('refused ' || name, 'down ' || name, 'catch-up ' || name,
                    'unreadable ' || name, 'expiry ' || name)
            ))
        )
    ) FROM named_accounts;
    DROP TABLE named_accounts;
    DELETE FROM notes WHERE topic = 'told' AND key NOT LIKE 'channel %' AND key NOT LIKE 'orphans %';
    CREATE TABLE pruned (mark INTEGER PRIMARY KEY);

    DROP TABLE order_index;
    DROP TABLE indexed_through;
    CREATE INDEX settled_orders ON orders (digest) WHERE settled_at IS NOT NULL;
    CREATE TABLE marks (account TEXT NOT NULL, latest REAL NOT NULL, marks BLOB NOT NULL);
    CREATE INDEX marks_by_age ON marks (account, latest);

    INSERT INTO notes SELECT 'digest marks', mark.key, json_object(
        'start', CAST(mark.value AS REAL),
        'last_entry', CAST(substr(mark.value, instr(mark.value, ' ') + 1) AS INTEGER),
        'schedule', coalesce(substr(plan.value, 1, instr(plan.value, '|') - 1), ''),
        'scheduled_at', coalesce(CAST(substr(plan.value, instr(plan.value, '|') + 1) AS REAL), 0)
    ), mark.written
    FROM notes AS mark LEFT JOIN notes AS plan ON plan.topic = 'digest schedules' AND plan.key = mark.key
    WHERE mark.topic = 'digests';
    DELETE FROM notes WHERE topic IN ('digests', 'digest schedules');

    -- What only sending needs, and the deliveries that go before all others.
    ALTER TABLE alerts ADD COLUMN details BLOB NOT NULL DEFAULT '{}';
    ALTER TABLE deliveries ADD COLUMN ahead INTEGER NOT NULL DEFAULT 0;
    UPDATE deliveries SET ahead = 1 WHERE state NOT IN ('sent', 'merged')
        AND (SELECT urgent OR kind = 'health' FROM alerts WHERE id = alert);
    CREATE INDEX queued_ahead ON deliveries (channel, alert) WHERE state = 'queued' AND ahead;
"""

FORMAT_3 = """
    -- An incident's `cause` is kept until that has passed, also when the incident is closed.
    CREATE TABLE incidents (
        alert INTEGER PRIMARY KEY, cause TEXT, every REAL, most_repeats INTEGER, escalate_at REAL,
        paused_until REAL NOT NULL DEFAULT 0, closed REAL, outcome TEXT, answered_by TEXT
    );
    CREATE INDEX standing ON incidents (cause) WHERE cause IS NOT NULL;
    CREATE INDEX open_incidents ON incidents (alert) WHERE closed IS NULL;
    ALTER TABLE deliveries ADD COLUMN ring_at REAL;
    ALTER TABLE deliveries ADD COLUMN times_sent INTEGER NOT NULL DEFAULT 0;
    ALTER TABLE deliveries ADD COLUMN handle TEXT;
    ALTER TABLE deliveries ADD COLUMN twins TEXT;
    CREATE INDEX ringing ON deliveries (channel, ring_at) WHERE ring_at IS NOT NULL;
    CREATE INDEX handles ON deliveries (channel) WHERE handle IS NOT NULL;
    CREATE INDEX twins ON deliveries (twins) WHERE twins IS NOT NULL;

    -- What was stored as Bybit's realised profit has fees and funding taken off.
    CREATE TEMP TABLE on_bybit AS SELECT id FROM accounts WHERE json_extract(record, '$.identity.venue') = 'bybit';
    UPDATE ledger SET entry = CAST(json_set(CAST(entry AS TEXT),
        '$.profit', '0',
        '$.profit_after_fees', json_extract(CAST(entry AS TEXT), '$.profit'),
        '$.fees_in_profit', json_extract(CAST(entry AS TEXT), '$.fees')
    ) AS BLOB) WHERE account IN on_bybit AND json_extract(CAST(entry AS TEXT), '$.market') != 'spot';
    UPDATE orders SET record = CAST(json_replace(json_patch(CAST(record AS TEXT), json_object(
        'order', CASE WHEN json_type(CAST(record AS TEXT), '$.order') = 'object' THEN json_object(
            'realised_profit', NULL, 'profit_after_fees', json_extract(CAST(record AS TEXT), '$.order.realised_profit')
        ) END,
        'reported', CASE WHEN json_type(CAST(record AS TEXT), '$.reported') = 'object' THEN json_object(
            'realised_profit', NULL,
            'profit_after_fees', json_extract(CAST(record AS TEXT), '$.reported.realised_profit')
        ) END
    )), '$.booked[3]', '0') AS BLOB) WHERE account IN on_bybit;
    DROP TABLE on_bybit;

    CREATE INDEX ledger_by_time ON ledger (time);
    CREATE TABLE books_kept_since (time REAL NOT NULL);
    INSERT INTO books_kept_since SELECT coalesce(max(atom) - 90 * 86400, 0)
        FROM accounts, json_tree(record) WHERE key = 'seen_through';
    CREATE TABLE trades (
        id INTEGER PRIMARY KEY, first_seen INTEGER NOT NULL, account TEXT NOT NULL, key TEXT NOT NULL,
        time REAL NOT NULL, record BLOB NOT NULL, gain TEXT NOT NULL DEFAULT '0', gain_on TEXT NOT NULL DEFAULT '0',
        -- Of an order that had been pruned by the upgrade, `record` has only the symbol, and this its ledger entries.
        entries TEXT,
        -- The time of its first fill, as `time` is of its last.
        began REAL,
        UNIQUE (first_seen, account, key)
    );
    CREATE INDEX trades_by_time ON trades (time);
    INSERT INTO trades (first_seen, account, key, time, record)
        SELECT CAST(json_extract(CAST(record AS TEXT), '$.first_seen') AS INTEGER), account, key, event_time,
            CAST(json_extract(CAST(record AS TEXT), '$.order') AS BLOB)
        FROM orders WHERE CAST(json_extract(CAST(record AS TEXT), '$.order.filled') AS REAL) > 0 AND event_time >= (
            SELECT min(atom) FROM accounts, json_tree(accounts.record) AS part
            WHERE accounts.id = orders.account AND part.key = 'since'
        ) ON CONFLICT DO NOTHING;
    INSERT INTO trades (first_seen, account, key, time, record, entries)
        SELECT CAST(min(time) AS INTEGER), account, key, max(time), json_object('symbol', symbol),
            json_group_array(json(entry))
        FROM (
            SELECT account, time, entry, json_extract(entry, '$.symbol') AS symbol, json_extract(entry, '$.market')
                || ':' || json_extract(entry, '$.symbol') || ':' || json_extract(entry, '$.order_id') AS key
            FROM (SELECT account, time, CAST(entry AS TEXT) AS entry FROM ledger)
        ) WHERE account || ' ' || lower(key) NOT IN (SELECT account || ' ' || lower(key) FROM trades)
        GROUP BY account, key;
    CREATE TABLE round_trips (
        id INTEGER PRIMARY KEY, account TEXT NOT NULL, market TEXT NOT NULL, symbol TEXT NOT NULL, time REAL NOT NULL,
        record BLOB NOT NULL
    );
    CREATE INDEX round_trips_by_time ON round_trips (time);
    CREATE INDEX round_trips_by_symbol ON round_trips (account, market, symbol, time);
    CREATE TABLE equity (
        account TEXT NOT NULL, hour INTEGER NOT NULL, time REAL NOT NULL, record BLOB NOT NULL,
        PRIMARY KEY (account, hour)
    );
    CREATE TABLE day_sums (started REAL NOT NULL, ended REAL PRIMARY KEY, tallies BLOB);
    CREATE TRIGGER entry_added AFTER INSERT ON ledger
        BEGIN DELETE FROM day_sums WHERE ended > new.time AND started <= new.time; END;
    CREATE TRIGGER entry_moved AFTER UPDATE ON ledger
        BEGIN DELETE FROM day_sums WHERE ended > min(old.time, new.time); END;
    CREATE TRIGGER trade_went_on AFTER UPDATE OF time, began ON trades
        WHEN new.time != old.time OR new.began != old.began
        BEGIN DELETE FROM day_sums WHERE ended > old.time AND started <= old.time; END;
    CREATE TRIGGER round_trip_added AFTER INSERT ON round_trips
        BEGIN DELETE FROM day_sums WHERE ended > new.time AND started <= new.time; END;
    CREATE TRIGGER round_trip_removed AFTER DELETE ON round_trips
        BEGIN DELETE FROM day_sums WHERE ended > old.time AND started <= old.time; END;
"""

# The format version is the number of these that have been applied.
MIGRATIONS = (FORMAT_1, FORMAT_2, FORMAT_3)

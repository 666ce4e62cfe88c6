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
"""

# The format version is the number of these that have been applied.
MIGRATIONS = (FORMAT_1, FORMAT_2, FORMAT_3)

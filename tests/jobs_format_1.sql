-- A job store of format 1: a finished, a waiting and a failed job. Never change it: every release must open it.
PRAGMA user_version = 1;
BEGIN TRANSACTION;
CREATE TABLE jobs (id TEXT PRIMARY KEY, record TEXT NOT NULL, expires REAL);
INSERT INTO "jobs" VALUES('aaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaa','{"id": "aaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaa", "study": "phase-map", "parameters": {"format": "hex"}, "fresh": false, "created_s": 1700000000.0, "status": "successful", "progress": 1.0, "owner": null, "lease_until_s": 0.0, "expires_s": 9000000000.0, "error": null}',9000000000.0);
INSERT INTO "jobs" VALUES('bbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbb','{"id": "bbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbb", "study": "link-budget", "parameters": {"format": "csv"}, "fresh": false, "created_s": 1700000000.0, "status": "accepted", "progress": 0.0, "owner": null, "lease_until_s": 0.0, "expires_s": null, "error": null}',NULL);
INSERT INTO "jobs" VALUES('cccccccccccccccccccccccccccccccc','{"id": "cccccccccccccccccccccccccccccccc", "study": "phase-schedule", "parameters": {}, "fresh": false, "created_s": 1700000000.0, "status": "failed", "progress": 0.0, "owner": null, "lease_until_s": 0.0, "expires_s": 9000000000.0, "error": {"type": "about:blank", "title": "Unprocessable Entity", "status": 422, "detail": "orbit: The receiver is too near.", "errors": [{"field": "orbit", "message": "The receiver is too near."}]}}',9000000000.0);
CREATE TABLE payloads (id TEXT PRIMARY KEY, data BLOB NOT NULL);
INSERT INTO "payloads" VALUES('aaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaa',X'E205DC1D510000007B22636F6E74656E742D74797065223A2022746578742F706C61696E3B20636861727365743D7574662D38222C202265746167223A20225C22315C22222C2022782D6361636865223A20226D697373227D46463030');
INSERT INTO "payloads" VALUES('bbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbb',X'CC5D257B020000007B7D7B22636172726965725F687A223A3265392C226F72626974223A7B2274797065223A2263697263756C6172222C22616C7469747564655F6D223A3665357D2C2274696D65223A7B226174223A5B305D7D7D');
INSERT INTO "payloads" VALUES('cccccccccccccccccccccccccccccccc',X'');
CREATE INDEX by_expiry ON jobs (expires);
COMMIT;

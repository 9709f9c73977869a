BEGIN TRANSACTION;
CREATE TABLE dbsample_runs (
    table_name VARCHAR(255) NOT NULL, 
    run INTEGER NOT NULL, 
    action VARCHAR(16) NOT NULL, 
    source TEXT NOT NULL, 
    where_sql TEXT, 
    db TEXT NOT NULL, 
    design TEXT NOT NULL, 
    k BIGINT, 
    seed TEXT, 
    method VARCHAR(16) NOT NULL, 
    rows_seen BIGINT, 
    rows_sampled BIGINT NOT NULL, 
    column_types TEXT NOT NULL, 
    since TEXT, 
    watermark TEXT, 
    watermark_kind VARCHAR(16), 
    mark VARCHAR(16), 
    pending BOOLEAN NOT NULL, 
    created_at DATETIME NOT NULL, 
    version VARCHAR(64) NOT NULL, 
    PRIMARY KEY (table_name, run)
);
INSERT INTO "dbsample_runs" VALUES('fresh',1,'create','users','id % ? > ?','sqlite connection','{"mask": {"rules": {"name": "name", "email": "email", "n": "number"}, "fingerprints": {"key": "c7979c02b448", "rules": "4e3c5f29a4ff", "query": "80137b57c58b"}}}',6,'7','stream',3,3,'[["id", "INTEGER"], ["name", "TEXT"], ["email", "TEXT"], ["n", "INT"]]','id','3','integer','38c3cc82b2d5e18c',0,'2026-12-24 18:36:45','0.2.0');
INSERT INTO "dbsample_runs" VALUES('fresh',2,'refresh','users','id % ? > ?','sqlite connection','{"mask": {"rules": {"name": "name", "email": "email", "n": "number"}, "fingerprints": {"key": "c7979c02b448", "rules": "4e3c5f29a4ff", "query": "80137b57c58b"}}}',6,'7','stream',45,6,'[["id", "INTEGER"], ["name", "TEXT"], ["email", "TEXT"], ["n", "INT"]]','id','49','integer','38c3cc82b2d5e18c',0,'2026-12-24 18:36:45','0.2.0');
CREATE TABLE dbsample_version (
    version_num VARCHAR(32) NOT NULL, 
    CONSTRAINT dbsample_version_pkc PRIMARY KEY (version_num)
);
INSERT INTO "dbsample_version" VALUES('0001');
CREATE TABLE "fresh" ( /* dbsample mark 38c3cc82b2d5e18c: see dbsample_runs for where this sample came from */
    "id" INTEGER,
    "name" TEXT,
    "email" TEXT,
    "n" INT
);
INSERT INTO "fresh" VALUES(13,'Nathan Molina','dhqo57@sqxutzg.lgt.test',1410);
INSERT INTO "fresh" VALUES(14,'Nathan Spence','usau41@kfvpsba.ene.test',1508);
INSERT INTO "fresh" VALUES(35,'Nathan Hunter','sfjl26@dsbmcvu.gdr.test',3699);
INSERT INTO "fresh" VALUES(38,'Nathan Clemons','nphr88@owdmbrg.gjz.test',3595);
INSERT INTO "fresh" VALUES(44,'Nathan Price','rsnp78@objytqc.itx.test',4757);
INSERT INTO "fresh" VALUES(45,'Nathan Townsend','quui32@ljnxxgy.tjg.test',4453);
COMMIT;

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
INSERT INTO "dbsample_runs" VALUES('fresh',1,'create','t','id % 10 > 0','sqlite connection','{}',6,'7','stream',3,3,'[["id", "INTEGER"], ["name", "TEXT"], ["price", "NUMERIC(6,2)"]]','id','3','integer','2219fbe65837ae1e',0,'2026-12-24 18:36:44','0.2.0');
INSERT INTO "dbsample_runs" VALUES('fresh',2,'refresh','t','id % 10 > 0','sqlite connection','{}',6,'7','stream',45,6,'[["id", "INTEGER"], ["name", "TEXT"], ["price", "NUMERIC(6,2)"]]','id','49','integer','2219fbe65837ae1e',0,'2026-12-24 18:36:44','0.2.0');
CREATE TABLE dbsample_version (
    version_num VARCHAR(32) NOT NULL, 
    CONSTRAINT dbsample_version_pkc PRIMARY KEY (version_num)
);
INSERT INTO "dbsample_version" VALUES('0001');
CREATE TABLE "fresh" ( /* dbsample mark 2219fbe65837ae1e: see dbsample_runs for where this sample came from */
    "id" INTEGER,
    "name" TEXT,
    "price" NUMERIC(6,2)
);
INSERT INTO "fresh" VALUES(13,'row 13',3.25);
INSERT INTO "fresh" VALUES(14,'row 14',3.5);
INSERT INTO "fresh" VALUES(35,'row 35',8.75);
INSERT INTO "fresh" VALUES(38,'row 38',9.5);
INSERT INTO "fresh" VALUES(44,'row 44',11);
INSERT INTO "fresh" VALUES(45,'row 45',11.25);
COMMIT;

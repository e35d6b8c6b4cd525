BEGIN TRANSACTION;
CREATE TABLE nf2ff_heartbeats (
	worker TEXT NOT NULL, 
	beat TEXT NOT NULL, 
	PRIMARY KEY (worker)
);
CREATE TABLE nf2ff_jobs (
	number INTEGER NOT NULL PRIMARY KEY AUTOINCREMENT, 
	id TEXT NOT NULL, 
	kind TEXT NOT NULL, 
	label TEXT NOT NULL, 
	options TEXT NOT NULL, 
	fingerprint TEXT NOT NULL, 
	idempotency_key TEXT, 
	status TEXT NOT NULL, 
	progress INTEGER NOT NULL, 
	message TEXT NOT NULL, 
	cost_db DOUBLE, 
	created DOUBLE NOT NULL, 
	started DOUBLE, 
	finished DOUBLE, 
	attempt INTEGER NOT NULL, 
	interruptions INTEGER NOT NULL, 
	delivery INTEGER NOT NULL, name TEXT, note TEXT, files JSON DEFAULT '[]' NOT NULL, search_text TEXT DEFAULT '' NOT NULL, 
	UNIQUE (id), 
	UNIQUE (idempotency_key)
);
INSERT INTO "nf2ff_jobs" VALUES(1,'518bb480d53143029f0e49012dd1c0df','transform','beams.h5','{"cuts":{"phi_deg":[0.0],"theta_step_deg":30.0}}','73b99a810eee49d27f0d83cc98d012bea94ad672d4d3d7af53efec397fa7b713',NULL,'successful',100,'Done',NULL,1.79817615921773719792e+09,1.79817615926950073249e+09,1.79817615989204359055e+09,1,0,0,'Panel 7 ü','Two beams','["beams.h5"]','beams.h5
panel 7 ü
two beams');
INSERT INTO "nf2ff_jobs" VALUES(2,'79b9db0aab2142c5a27ef10f5ab30208','transform','amplitudes.h5','{"cuts":{"phi_deg":[0.0],"theta_step_deg":30.0}}','6b514e04fcac2d00fd6f6c823f536cd2f83f70d231f0eadbaf9f4cbe60d1fbf6',NULL,'successful',100,'Done',NULL,1.79817615927527546882e+09,1.79817616007967686657e+09,1.79817616059583711626e+09,1,0,0,'No phase',NULL,'["amplitudes.h5"]','amplitudes.h5
no phase');
INSERT INTO "nf2ff_jobs" VALUES(3,'cffe7e645d3b440e8ac46c80948b6ee2','transform','drift.h5','{"elements":{"positions_m":[[-0.008244292595000001,-0.008244292595000001],[0.008244292595000001,-0.008244292595000001],[-0.008244292595000001,0.008244292595000001],[0.008244292595000001,0.008244292595000001]]},"cuts":{"phi_deg":[0.0],"theta_step_deg":30.0}}','4c7ed5cc4f63712c4d0ea128cf3331a0e8e9d1ccb233cce446ac90c3faedd497',NULL,'successful',100,'Done',NULL,1.7981761593370387554e+09,1.79817616069949126242e+09,1.79817616133929824824e+09,1,0,0,NULL,'Drift, an outlier and elements','["drift.h5"]','drift.h5
drift, an outlier and elements');
INSERT INTO "nf2ff_jobs" VALUES(4,'0857176cf461420ebeea2f7b476f6f1b','transform','beams.h5','{"solver":"lsq","cuts":{"phi_deg":[0.0],"theta_step_deg":30.0}}','4ff4955f72f6dd826bdfeec937f87be4b6cbdbde1654555129941f15b1a8c0e9',NULL,'accepted',0,'Waiting for a worker',NULL,1.79817617371819233893e+09,NULL,NULL,0,0,0,'Waiting',NULL,'["beams.h5"]','beams.h5
waiting');
CREATE TABLE nf2ff_revision (
	version_num VARCHAR(32) NOT NULL, 
	CONSTRAINT nf2ff_revision_pkc PRIMARY KEY (version_num)
);
INSERT INTO "nf2ff_revision" VALUES('2');
CREATE TABLE nf2ff_store (
	version INTEGER NOT NULL, 
	PRIMARY KEY (version)
);
INSERT INTO "nf2ff_store" VALUES(2);
CREATE INDEX ix_nf2ff_jobs_status ON nf2ff_jobs (status);
DELETE FROM "sqlite_sequence";
INSERT INTO "sqlite_sequence" VALUES('nf2ff_jobs',4);
COMMIT;

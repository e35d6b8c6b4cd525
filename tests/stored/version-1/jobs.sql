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
	delivery INTEGER NOT NULL, 
	UNIQUE (id), 
	UNIQUE (idempotency_key)
);
INSERT INTO "nf2ff_jobs" VALUES(1,'31341b0ef0014b089ccbf98c8ff7d5e2','transform','scan.h5','{"cuts":{"phi_deg":[0.0],"theta_step_deg":30.0}}','7c5e18ea2602e088063fc442b7d787edb7d4ef0fbe60142a21e4017c3c0cd53c',NULL,'successful',100,'Done',NULL,1.79775330629939627648e+09,1.79775330633450436596e+09,1.79775330648579239841e+09,1,0,0);
INSERT INTO "nf2ff_jobs" VALUES(2,'b8d3cc1324d54a3f92a922869af2a175','transform','scan.h5','{"solver":"pws","probe":{"waveguide":"WR-90"},"cuts":{"phi_deg":[0.0],"theta_step_deg":30.0}}','6049091c81f552497a949b7ad4587bebc4447f537a0491b8b2d8513f57fe9d30',NULL,'successful',100,'Done',NULL,1.79775330685959362983e+09,1.79775330689191770554e+09,1.7977533073819415569e+09,1,0,0);
INSERT INTO "nf2ff_jobs" VALUES(3,'6b79078fbdeb449caa96d5a4041a0cc2','synthesis','Array of 4 elements','{"elements":4,"beam":{}}','78ab88e1910158d599d5c2d48e351da59c82778317d0fc0f8effd807fb16e9a7',NULL,'successful',100,'Done',NULL,1.79775330744342374806e+09,1.79775330747065615654e+09,1.79775330748699188228e+09,1,0,0);
INSERT INTO "nf2ff_jobs" VALUES(4,'99452f8cb96f4d029403ab1f8248061d','transform','scan.h5','{"solver":"lsq","cuts":{"phi_deg":[0.0],"theta_step_deg":30.0}}','75d22eb175f775e979cac4989ba5b6c10143b9c872673cb6b640e09e89c365a5',NULL,'accepted',0,'Waiting for a worker',NULL,1.79775331494503211975e+09,NULL,NULL,0,0,0);
CREATE TABLE nf2ff_store (
	version INTEGER NOT NULL, 
	PRIMARY KEY (version)
);
INSERT INTO "nf2ff_store" VALUES(1);
CREATE INDEX ix_nf2ff_jobs_status ON nf2ff_jobs (status);
DELETE FROM "sqlite_sequence";
INSERT INTO "sqlite_sequence" VALUES('nf2ff_jobs',4);
COMMIT;

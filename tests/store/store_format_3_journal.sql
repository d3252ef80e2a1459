BEGIN TRANSACTION;
CREATE TABLE engine (state TEXT NOT NULL);
INSERT INTO "engine" VALUES('{"format":"chaosplug-engine","version":2,"release":"0.2.0","run":{"method":"PADDS","options":{},"direction":["minimize","maximize"],"variant":"default","space":{"named":false,"parameters":[{"name":"x0","type":"float","low":-5.0,"high":5.0,"log":false,"step":null},{"name":"x1","type":"float","low":-5.0,"high":5.0,"log":false,"step":null}],"when":[]},"budget":20,"workers":null,"evaluations":0,"failures":0,"gained_at":0,"next_id":0,"best":null,"front":[],"pending":[],"starts":[],"results":[]},"search":{"object":["PADDS",{"_budget":20,"_choices":[],"_costs":{"array":["<f8",[0,2],""]},"_deviation":{"array":["<f8",[2],"AAAAAAAAAEAAAAAAAAAAQA=="]},"_duplicate_filter":{"object":["DuplicateFilter",{"_box":{"object":["Box",{"space":{"object":["Space",{"_conditions":[],"named":false,"names":{"tuple":["x0","x1"]},"parameters":{"tuple":[{"object":["Float",{"high":5.0,"log":false,"low":-5.0,"step":null}]},{"object":["Float",{"high":5.0,"log":false,"low":-5.0,"step":null}]}]}}]}}]},"_by_age":{"deque":[[],null]},"_full_at":{"float":"inf"},"_memory":1024,"_pending":{"dict":[[],[]]},"_recent":null,"_rng":{"generator":{"bit_generator":"PCG64","state":{"state":207833532711051698738587646355624148094,"inc":194290289479364712180083596243593368443},"has_uint32":0,"uinteger":0}},"_size":{"float":"inf"}}]},"_mutation":{"object":["DDSMutation",{"box":{"ref":4},"draws":{"object":["Draws",{"_normals":[],"_uniforms":[],"rng":{"ref":8}}]}}]},"_n_initial":5,"_newcomer":null,"_next_id":0,"_pending":{"dict":[[],[]]},"_points":{"array":["<f8",[0,2],""]},"_results":0,"_roulette":null,"_run_record":null,"_selection":"hypervolume","_sign":1.0,"_signs":{"array":["<f8",[2],"AAAAAAAA8D8AAAAAAADwvw=="]},"_starts":[],"_violation":{"float":"inf"},"best_point":null,"best_score":{"tuple":[{"float":"inf"},{"float":"inf"}]},"box":{"ref":4},"direction":{"tuple":["minimize","maximize"]},"evaluations":0,"failures":0,"rng":{"ref":8},"space":{"ref":5},"variant":"default"}]}}');
CREATE TABLE evaluations (id INTEGER PRIMARY KEY, status TEXT NOT NULL,
        source TEXT NOT NULL, params TEXT NOT NULL, x TEXT NOT NULL, value REAL, violation REAL,
        constraints TEXT, reason TEXT, candidate INTEGER, position INTEGER, asked REAL,
        told REAL, objectives TEXT, scores TEXT);
INSERT INTO "evaluations" VALUES(0,'failed','ask','{"x0":0.11821624700256717,"x1":4.504636963259353}','[0.11821624700256717,4.504636963259353]',NULL,NULL,NULL,'crashed',NULL,2,1.79814611151680660248e+09,1.79814611156055235863e+09,NULL,NULL);
INSERT INTO "evaluations" VALUES(1,'ok','ask','{"x0":-3.5584038728036624,"x1":4.486494471372438}','[-3.5584038728036624,4.486494471372438]',NULL,0.0,'[-1.0]',NULL,NULL,1,1.79814611151698088651e+09,1.79814611153692793842e+09,'[1.0,1.0]',NULL);
INSERT INTO "evaluations" VALUES(2,'discarded','ask','{"x0":-1.8816854798951455,"x1":-0.766735510274243}','[-1.8816854798951455,-0.766735510274243]',NULL,NULL,NULL,NULL,2,NULL,1.79814611151705384256e+09,NULL,NULL,NULL);
INSERT INTO "evaluations" VALUES(3,'pending','ask','{"x0":3.2770259382044173,"x1":-0.908008636308387}','[3.2770259382044173,-0.908008636308387]',NULL,NULL,NULL,NULL,3,NULL,1.79814611151711058615e+09,NULL,NULL,NULL);
INSERT INTO "evaluations" VALUES(4,'ok','added','{"x0":1.0,"x1":2.0}','[1.0,2.0]',NULL,0.0,'[0.0]',NULL,NULL,3,NULL,1.79814611159458398815e+09,'[2.0,3.0]',NULL);
CREATE TABLE front (id INTEGER PRIMARY KEY);
INSERT INTO "front" VALUES(1);
INSERT INTO "front" VALUES(4);
CREATE TABLE journal (revision INTEGER PRIMARY KEY, result INTEGER, call TEXT NOT NULL);
INSERT INTO "journal" VALUES(4,NULL,'{"kind":"expect","budget":20,"workers":null,"candidate":null,"asks":4}');
INSERT INTO "journal" VALUES(5,NULL,'{"kind":"ask","budget":20,"workers":null,"candidate":0,"checksum":344981113}');
INSERT INTO "journal" VALUES(6,NULL,'{"kind":"ask","budget":20,"workers":null,"candidate":1,"checksum":1547292008}');
INSERT INTO "journal" VALUES(7,NULL,'{"kind":"ask","budget":20,"workers":null,"candidate":2,"checksum":3214942864}');
INSERT INTO "journal" VALUES(8,NULL,'{"kind":"ask","budget":20,"workers":null,"candidate":3,"checksum":2141775729}');
INSERT INTO "journal" VALUES(9,1,'{"kind":"tell","budget":20,"workers":null,"candidate":1,"outcome":[[1.0,1.0],[-1.0],0.0,null,null,[1,0]],"residuals":1}');
INSERT INTO "journal" VALUES(10,0,'{"kind":"tell","budget":20,"workers":null,"candidate":0,"outcome":[[],[],0.0,null,"crashed",[]],"residuals":0}');
INSERT INTO "journal" VALUES(11,NULL,'{"kind":"discard","budget":20,"workers":null,"candidate":2}');
INSERT INTO "journal" VALUES(12,4,'{"kind":"add","budget":20,"workers":null,"candidate":null,"outcome":[[2.0,3.0],[0.0],0.0,null,null,[]],"residuals":0}');
CREATE TABLE meta (key TEXT PRIMARY KEY, value TEXT NOT NULL);
INSERT INTO "meta" VALUES('format','3');
INSERT INTO "meta" VALUES('definition','{"method":"pa-dds","direction":["minimize","maximize"],"seed":1,"start":null,"options":{},"named":false,"parameters":{"x0":{"type":"float","low":-5.0,"high":5.0,"log":false,"step":null},"x1":{"type":"float","low":-5.0,"high":5.0,"log":false,"step":null}},"when":{}}');
INSERT INTO "meta" VALUES('release','"0.2.0"');
INSERT INTO "meta" VALUES('groups','[1,0]');
CREATE TABLE observations (series INTEGER NOT NULL, key TEXT NOT NULL,
        time REAL NOT NULL, value REAL NOT NULL, sigma REAL, censored INTEGER NOT NULL,
        period TEXT NOT NULL);
CREATE TABLE residuals (id INTEGER PRIMARY KEY, data BLOB NOT NULL);
INSERT INTO "residuals" VALUES(1,X'000000000000F03F');
CREATE TABLE totals (revision INTEGER NOT NULL, budget INTEGER,
        evaluations INTEGER NOT NULL, failed INTEGER NOT NULL, added INTEGER NOT NULL,
        best INTEGER);
INSERT INTO "totals" VALUES(3,20,2,1,1,1);
CREATE INDEX pending ON evaluations (id) WHERE status = 'pending';
COMMIT;

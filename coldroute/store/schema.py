"""The tables. Step `n` of MIGRATIONS takes a database from version `n` to `n + 1`.

A released step is never edited: a change to the schema is a new step.
"""

_VERSION_1 = """
CREATE TABLE coldroute (
    schema_version INTEGER NOT NULL,
    timezone VARCHAR,
    note VARCHAR NOT NULL,
    roads_source VARCHAR,
    roads_digest VARCHAR
);
INSERT INTO coldroute (schema_version, note) VALUES (0, '');

CREATE TABLE roads (
    road INTEGER NOT NULL,
    tail INTEGER NOT NULL,
    head INTEGER NOT NULL,
    reverse INTEGER NOT NULL,
    way_id BIGINT NOT NULL,
    name VARCHAR NOT NULL,
    highway VARCHAR NOT NULL,
    limit_kmh DOUBLE NOT NULL,
    can_stop BOOLEAN NOT NULL,
    van_access BIGINT NOT NULL, -- 0 open, 1 at the ends of a leg only, 2 closed
    truck_access BIGINT NOT NULL,
    max_height_m DOUBLE NOT NULL,
    max_weight_t DOUBLE NOT NULL,
    max_length_m DOUBLE NOT NULL,
    length_m DOUBLE NOT NULL
);
CREATE TABLE turn_bans (roads INTEGER[] NOT NULL, vans BOOLEAN NOT NULL, trucks BOOLEAN NOT NULL);
CREATE TABLE road_points (
    point INTEGER NOT NULL,
    road INTEGER NOT NULL,
    node_id BIGINT NOT NULL,
    lon DOUBLE NOT NULL,
    lat DOUBLE NOT NULL
);

CREATE TABLE sources (
    source INTEGER NOT NULL,
    kind VARCHAR NOT NULL,
    name VARCHAR NOT NULL,
    loaded_at TIMESTAMPTZ NOT NULL
);
CREATE TABLE trips (
    source INTEGER NOT NULL,
    line INTEGER NOT NULL,
    departure TIMESTAMPTZ,
    origin_lon DOUBLE,
    origin_lat DOUBLE,
    destination_lon DOUBLE,
    destination_lat DOUBLE,
    duration_s DOUBLE,
    distance_m DOUBLE,
    set_aside VARCHAR,
    cells VARCHAR -- the row as JSON, where some of it could not be read
);

CREATE TABLE readings (
    source INTEGER NOT NULL,
    line INTEGER NOT NULL,
    from_node BIGINT NOT NULL,
    to_node BIGINT NOT NULL,
    period VARCHAR NOT NULL, -- the file's date or quarter, which tells readings apart
    weekday INTEGER NOT NULL, -- 0 is Monday, and -1 every day
    hour INTEGER NOT NULL, -- -1 is every hour
    speed_kmh DOUBLE NOT NULL
);

CREATE TABLE captures (
    source INTEGER NOT NULL, -- one for each reply
    provider VARCHAR NOT NULL,
    captured_at TIMESTAMPTZ NOT NULL,
    round TIMESTAMPTZ NOT NULL, -- when its round was due
    is_forecast BOOLEAN NOT NULL,
    departure TIMESTAMPTZ NOT NULL,
    origin_lon DOUBLE NOT NULL,
    origin_lat DOUBLE NOT NULL,
    destination_lon DOUBLE NOT NULL,
    destination_lat DOUBLE NOT NULL,
    duration_s DOUBLE,
    distance_m DOUBLE,
    failure VARCHAR,
    CHECK ((failure IS NULL) = (duration_s IS NOT NULL))
);
CREATE TABLE capture_jobs (
    digest VARCHAR NOT NULL,
    started_at TIMESTAMPTZ NOT NULL,
    billed_cells BIGINT NOT NULL,
    open_until TIMESTAMPTZ
);

CREATE TABLE fit (
    fitted_at TIMESTAMPTZ NOT NULL,
    last_source INTEGER NOT NULL,
    trips INTEGER NOT NULL,
    road_share DOUBLE NOT NULL,
    trip_overhead_s DOUBLE NOT NULL,
    readings INTEGER NOT NULL,
    turn_s DOUBLE[] NOT NULL, -- straight, left, right, back
    first_day INTEGER NOT NULL,
    drift DOUBLE[] NOT NULL,
    spread JSON NOT NULL,
    validation JSON NOT NULL
);
CREATE TABLE road_patterns (road INTEGER NOT NULL, pattern INTEGER NOT NULL, value DOUBLE NOT NULL);
CREATE TABLE hour_mix (hour INTEGER NOT NULL, pattern INTEGER NOT NULL, value DOUBLE NOT NULL);
CREATE TABLE hour_levels (hour INTEGER NOT NULL, value DOUBLE NOT NULL);

CREATE TABLE runs (
    run INTEGER NOT NULL,
    created_at TIMESTAMPTZ NOT NULL,
    date DATE NOT NULL,
    timezone VARCHAR NOT NULL,
    orders_file VARCHAR NOT NULL,
    fleet_toml VARCHAR NOT NULL,
    settings JSON NOT NULL,
    fitted_at TIMESTAMPTZ,
    note VARCHAR NOT NULL,
    has_roads BOOLEAN NOT NULL
);
CREATE TABLE run_orders (
    run INTEGER NOT NULL,
    order_id VARCHAR NOT NULL,
    details JSON NOT NULL
);
CREATE TABLE run_plans (
    run INTEGER NOT NULL,
    plan INTEGER NOT NULL,
    vehicles VARCHAR[] NOT NULL,
    routes INTEGER[] NOT NULL
);
CREATE TABLE run_unassigned (
    run INTEGER NOT NULL,
    plan INTEGER NOT NULL,
    order_id VARCHAR NOT NULL,
    code VARCHAR NOT NULL,
    reason VARCHAR NOT NULL
);
CREATE TABLE run_routes (
    run INTEGER NOT NULL,
    route INTEGER NOT NULL,
    vehicle_type VARCHAR NOT NULL,
    depot VARCHAR NOT NULL,
    departure TIMESTAMPTZ NOT NULL,
    return_time TIMESTAMPTZ NOT NULL,
    distance_m DOUBLE NOT NULL,
    quality_loss DOUBLE NOT NULL,
    crew_cost DOUBLE NOT NULL,
    transport_cost DOUBLE NOT NULL,
    drawn VARCHAR NOT NULL,
    captured_legs INTEGER NOT NULL,
    legs INTEGER[] NOT NULL
);
CREATE TABLE run_stops (
    run INTEGER NOT NULL,
    route INTEGER NOT NULL,
    sequence INTEGER NOT NULL,
    order_id VARCHAR NOT NULL,
    loaded_at TIMESTAMPTZ NOT NULL,
    arrival TIMESTAMPTZ NOT NULL,
    service_start TIMESTAMPTZ NOT NULL,
    departure TIMESTAMPTZ NOT NULL,
    quality_loss DOUBLE NOT NULL,
    arrival_p10 TIMESTAMPTZ,
    arrival_p90 TIMESTAMPTZ,
    on_time_probability DOUBLE
);
CREATE TABLE run_legs (run INTEGER NOT NULL, leg INTEGER NOT NULL, wkb BLOB NOT NULL);
"""

_VERSION_2 = """
ALTER TABLE run_routes ADD COLUMN end_depot VARCHAR;
UPDATE run_routes SET end_depot = depot;
ALTER TABLE run_stops ADD COLUMN late_s DOUBLE DEFAULT 0;
CREATE TABLE run_pauses (
    run INTEGER NOT NULL,
    route INTEGER NOT NULL,
    kind VARCHAR NOT NULL,
    "after" INTEGER NOT NULL,
    start TIMESTAMPTZ NOT NULL,
    "end" TIMESTAMPTZ NOT NULL,
    lon DOUBLE NOT NULL,
    lat DOUBLE NOT NULL,
    depot VARCHAR NOT NULL
);
CREATE TABLE run_revisions (
    run INTEGER NOT NULL,
    revises INTEGER NOT NULL,
    number INTEGER NOT NULL,
    "at" TIMESTAMPTZ NOT NULL,
    events VARCHAR[] NOT NULL,
    changes JSON NOT NULL,
    history VARCHAR[] NOT NULL
);
CREATE TABLE batch_jobs (digest VARCHAR NOT NULL, run INTEGER NOT NULL);
"""

_VERSION_3 = """
ALTER TABLE coldroute ADD COLUMN country VARCHAR; -- NULL if the roads predate this version
ALTER TABLE coldroute ADD COLUMN driving_side VARCHAR DEFAULT ''; -- empty for the country's
ALTER TABLE roads ADD COLUMN max_width_m DOUBLE DEFAULT 'infinity';
ALTER TABLE roads ADD COLUMN max_axle_load_t DOUBLE DEFAULT 'infinity';
ALTER TABLE roads ADD COLUMN truck_kmh DOUBLE DEFAULT 'infinity';
ALTER TABLE roads ADD COLUMN conditions VARCHAR DEFAULT '[]'; -- JSON
ALTER TABLE turn_bans ADD COLUMN limits VARCHAR; -- JSON, or NULL if vans and trucks say it all
CREATE TABLE cut_off_points (
    lon DOUBLE NOT NULL,
    lat DOUBLE NOT NULL,
    is_detached BOOLEAN NOT NULL
);
ALTER TABLE run_stops ADD COLUMN walk_m DOUBLE;
ALTER TABLE run_stops ADD COLUMN walk_s DOUBLE DEFAULT 0;
"""

_VERSION_4 = """
ALTER TABLE coldroute ADD COLUMN gazetteer_digest VARCHAR; -- NULL if the roads predate this version
CREATE TABLE address_points (
    lon DOUBLE NOT NULL,
    lat DOUBLE NOT NULL,
    street VARCHAR NOT NULL,
    number VARCHAR NOT NULL,
    postcode VARCHAR NOT NULL,
    names VARCHAR NOT NULL, -- separated by semicolons, as are the other names and localities
    is_interpolated BOOLEAN NOT NULL,
    town VARCHAR NOT NULL,
    localities VARCHAR NOT NULL
);
CREATE TABLE street_lines (
    wkb BLOB NOT NULL,
    names VARCHAR NOT NULL,
    town VARCHAR NOT NULL,
    localities VARCHAR NOT NULL
);
CREATE TABLE localities (names VARCHAR NOT NULL);
CREATE TABLE address_corrections (
    address VARCHAR NOT NULL,
    lon DOUBLE NOT NULL,
    lat DOUBLE NOT NULL
);
CREATE TABLE nominatim_answers (address VARCHAR NOT NULL, answer JSON NOT NULL);
"""

_VERSION_5 = """
ALTER TABLE run_unassigned ADD COLUMN fee DOUBLE DEFAULT 0;
ALTER TABLE run_pauses ADD COLUMN "window" INTEGER DEFAULT 0;
UPDATE run_pauses SET "window" = 1 WHERE kind = 'break';
"""

MIGRATIONS = (_VERSION_1, _VERSION_2, _VERSION_3, _VERSION_4, _VERSION_5)
VERSION = len(MIGRATIONS)

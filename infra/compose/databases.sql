-- Runs once, on an empty volume. Neither user is a superuser, nor can it connect to the other's databases.
\getenv barkeep_password BARKEEP_DB_PASSWORD
\getenv temporal_password TEMPORAL_DB_PASSWORD

create role barkeep login password :'barkeep_password';
create role temporal login password :'temporal_password';
create database barkeep owner barkeep;
create database temporal owner temporal;
create database temporal_visibility owner temporal;
revoke all on database barkeep, temporal, temporal_visibility from public;

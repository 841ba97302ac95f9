// Package daemon tests xferd as a process: killed, short of disk, and beside others on PostgreSQL.
package daemon

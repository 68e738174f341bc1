// Package fault marks errors by who can cure them. It imports nothing of the project.
package fault

"""Fitted trees and forests: their tables, their words, and their saved form."""

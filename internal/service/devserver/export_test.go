package devserver

const DatabaseFile = databaseFile

//person[profile/interest][not(watches/watch)][not(phone)]/emailaddress
